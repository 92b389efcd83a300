"""Tables and annotation files, in and out. Internal: `unspike.hrv.read` is the public reader."""
