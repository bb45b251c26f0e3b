"""The playground: what it holds, its picture and its controls."""
