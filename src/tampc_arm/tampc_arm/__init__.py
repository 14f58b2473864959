"""Any compliant arm as a plant, and the motions and guards that every arm shares."""
