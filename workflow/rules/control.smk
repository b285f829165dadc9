# The control group: twins with no publication bias.
