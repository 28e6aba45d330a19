# SPDX-License-Identifier: BSD-3-Clause
"""Breaks the floor code on purpose, and checks that the search names each rule that is broken.

Usage: mutants.py COMPILER ARCHIVE..., where the archives hold the search and the sound code.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]

# The rule, the file, a line of it, and what replaces that.
MUTANTS = [
    ("no more talkers than allowed", "arbiter.c",
     "talkers) < talkers_allowed", "talkers) <= talkers_allowed"),
    ("no voice without the floor", "floor.c",
     "rebuke(floor, env, member);\n\t\treturn false;", "return true;"),
    ("a release frees the floor", "member.c", "talk_end(floor, env, claim, FP_END_RELEASED);", ""),
    ("every request is answered", "member.c",
     "answer_position(floor, env, claim_party(claim));", ""),
    ("everyone knows their place", "claim.c", "a->since < b->since", "a->since <= b->since"),
    ("the queue keeps its order", "arbiter.c", "struct floor_claim *head = floor->queue;",
     "struct floor_claim *head = floor->queue; while (head && head->next) head = head->next;"),
    ("the floor becomes free", "talk.c", "talker->stop_at = env->now + talker->allowed_ms;", ""),
    ("the floor becomes free", "relay.c",
     "floor->idle_at = env->now + floor->settings.timers.t8_ms;", ";"),
    ("an emergency is not overridden", "arbiter.c",
     "FP_RANK_EMERGENCY)\n\t\treturn false;", "FP_RANK_EMERGENCY && 0)\n\t\treturn false;"),
    ("a talker is warned", "talk.c", "\ttalk_revoke(floor, env, talker, cause);\n", ""),
    ("everyone knows whether the floor is taken", "talk.c", "floor->outdated = true;", ""),
]


def verdict(compiler, archives, folder, name, sound, broken):
    text = (ROOT / "dataplane/floor" / name).read_text()
    assert text.count(sound) == 1, f"{name} no longer has exactly one {sound!r}"
    source, program = folder / name, folder / "search"
    source.write_text(text.replace(sound, broken))
    # The linker takes the mutant, and so leaves that file's twin in its archive.
    subprocess.run([compiler, "-w", "-D_GNU_SOURCE", f"-I{ROOT}", f"-I{ROOT}/include", source,
                    *archives, "-o", program], check=True)
    return subprocess.run([program, "5", "0"], capture_output=True, text=True, check=False).stdout


def main():
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        for rule, *change in MUTANTS:
            output = verdict(sys.argv[1], sys.argv[2:], Path(folder), *change)
            caught = f"broken: {rule}\n" in output
            print(f"{'caught' if caught else 'MISSED'}: {rule}:", *output.splitlines()[-2:])
            survivors += not caught
    return survivors


if __name__ == "__main__":
    sys.exit(main())
