# One named value of a Record.

string name
string type       # bool, int, float, str, or the NumPy dtype of an array
uint32[] shape    # of an array
float64[] values  # a number, or an array in row-major order
string text       # a str
