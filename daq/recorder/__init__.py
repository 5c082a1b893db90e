"""The recorder: a thread per instrument, a bounded queue, one writer."""
