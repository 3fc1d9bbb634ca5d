"""IBP-generating vectors: the syzygies of the matrix E."""
