"""The WirelessHART link: path loss, fading, SINR and error rates."""
