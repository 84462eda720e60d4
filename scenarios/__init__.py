"""The bundled scenarios and the published figures."""
