"""Register files, profile groups and the links from devices to metering points."""
