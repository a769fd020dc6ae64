"""The window. Installed as `episuite.ui`, so its modules import each other relatively."""
