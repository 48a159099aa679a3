"use strict";

/** npm installs only the package that suits this machine. */
exports.findBinary = () => {
  const name = `@localcos/${process.platform}-${process.arch}`;
  try {
    return require.resolve(`${name}/${process.platform === "win32" ? "localcos.exe" : "localcos"}`);
  } catch (cause) {
    throw new Error(`localcos needs the optional package ${name}, which is not installed`, { cause });
  }
};
