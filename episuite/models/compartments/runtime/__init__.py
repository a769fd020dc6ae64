"""The memory layout and the routines that generated code and every engine share."""
