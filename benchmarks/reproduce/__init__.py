"""The paper's figures and tables, and its theory seen in experiments."""
