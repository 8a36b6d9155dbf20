# Results record it and the methods paragraph cites it, so each release needs its own.
__version__ = "0.3.0"
