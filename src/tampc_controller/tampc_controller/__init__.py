"""Trap-aware model predictive control (Zhong et al., RA-L 2021)."""
