"""The formats that normcore reads, each a declaration of which columns mean what."""
