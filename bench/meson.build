
# A baseline of peer.py.
executable('relay', 'relay.c', dependencies: base_dep)
