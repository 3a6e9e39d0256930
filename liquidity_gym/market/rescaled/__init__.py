"""An LMSR whose depth changes while its prices stay."""
