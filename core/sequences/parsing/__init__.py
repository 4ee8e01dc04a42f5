"""The stages behind `kinseek.core.sequences.reader`: from the bytes of a file to checked records."""
