"""The jobs behind the public interface and the commands, one a file."""
