"""The experiments of Tran et al., Section IV."""
