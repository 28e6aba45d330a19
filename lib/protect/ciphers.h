/* SPDX-License-Identifier: BSD-3-Clause */
/* intel-ipsec-mb's AES-GCM, AES counter mode and HMAC-SHA1, in the shape that libsrtp2 takes. */
#pragma once

/*
 * Replaces libsrtp2's own, which tests each against our published vector and all of its own.
 * Returns 0, -ENOTSUP if the CPU lacks AES-NI, -ENOMEM, or -EIO if a test fails.
 */
int ciphers_install(void);
