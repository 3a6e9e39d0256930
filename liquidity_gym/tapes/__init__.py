"""Trade files in, one `Tape` out."""
