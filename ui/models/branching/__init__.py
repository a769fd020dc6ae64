"""The tabs of a branching scenario."""
