"""The commands. Each is a thin layer over a public function, imported only when it runs."""
