"""pyproject.toml describes the package. This only byte-compiles an editable install, as pip does any other."""

import compileall

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildAndCompile(build_py):
    def run(self) -> None:
        super().run()
        # Where Python may not write bytecode, compiling the sources would nearly double every short run.
        if self.editable_mode:
            for folder in self.package_dir.values():
                compileall.compile_dir(folder, quiet=1)


setup(cmdclass={"build_py": BuildAndCompile})
