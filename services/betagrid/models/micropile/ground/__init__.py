"""From a borehole or a sounding to the pile's layers, with every assumption as a note."""
