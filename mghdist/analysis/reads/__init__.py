"""What a sample's reads hold: references, their shares, and the unknown rest."""
