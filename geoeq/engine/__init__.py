"""The compiled solver and the certificate: arrays in, arrays out."""
