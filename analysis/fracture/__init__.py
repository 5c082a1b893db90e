"""Impact and slow-bend tests, and transition temperatures."""
