"""A KUKA iiwa as a plant: Cartesian stiffness over the driver's joint impedance, with guards."""
