// The overlay's tints from level 0 on, as 0xRRGGBB, for the shader and for the panel's legend.
0xF04848u, 0xF59B30u, 0xF0E040u, 0x50D060u, 0x38D0D8u, 0x4878F0u, 0xA060F0u, 0xF070C0u
