"""Each tab, with its editors beside its views."""
