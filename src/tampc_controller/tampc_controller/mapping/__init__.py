"""What has been felt of the obstacles in the plane, and the way round them."""
