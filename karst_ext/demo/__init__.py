"""What ``karst-ext demo`` runs. Like a user's script, it makes only public calls."""

from ._run import run as run
from ._site import FILES as FILES
