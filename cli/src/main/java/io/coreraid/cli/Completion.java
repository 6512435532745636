package io.coreraid.cli;

import io.coreraid.cli.internal.console.Terminal;
import picocli.AutoComplete;

/** Prints the completion script for bash and zsh, which the release carries. */
final class Completion {
  private Completion() {}

  public static void main(String[] args) {
    System.out.print(AutoComplete.bash("coreraid", Main.commandLine(Terminal.system())));
  }
}
