"""The tabs of an open scenario. Each sets editors beside views."""
