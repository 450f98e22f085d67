"""Other programs' designs, a module for each. Its `read` gives None for any other design."""

from normcore.io.designs.dialects import fragpipe, maxquant, msstatstmt, openms, sdrf

DIALECTS = (sdrf.read, openms.read, fragpipe.read, maxquant.read, msstatstmt.read)
