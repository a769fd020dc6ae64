"""The file formats of tables. To add one, write a module to `interface` and list it in `registry`."""
