"""The model of cells and RAM, and the folded architectures that it ranks.

They lie here, below `hdl`, because the search for a resampler prices its candidates with them.
"""
