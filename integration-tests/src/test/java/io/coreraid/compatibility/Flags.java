package io.coreraid.compatibility;

import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** What a script can pass to the command line, one fact on a line. */
final class Flags {
  private Flags() {}

  static Set<String> of(CommandLine root) {
    Set<String> facts = new TreeSet<>();
    add("coreraid", root.getCommandSpec(), facts);
    // RaidShell's commands are parsed by hand, and listed in its help.
    Stream.of(root.getSubcommands().get("raidshell").getCommandSpec().usageMessage().footer())
        .map(String::strip)
        .filter(line -> line.startsWith("-"))
        .forEach(line -> facts.add("coreraid raidshell " + line));
    return facts;
  }

  private static void add(String command, CommandSpec spec, Set<String> facts) {
    // A further argument that is required would break every script.
    facts.add(
        command
            + " requires "
            + spec.args().stream()
                .filter(ArgSpec::required)
                .map(arg -> arg instanceof OptionSpec option ? option.longestName() : "an argument")
                .sorted()
                .toList());
    for (OptionSpec option : spec.options()) {
      for (String name : option.inherited() ? new String[0] : option.names()) {
        String flag = command + " " + name;
        facts.add(
            flag
                + " takes "
                + option.arity()
                + (option.isMultiValue() ? ", repeatedly" : "")
                + (option.scopeType() == CommandLine.ScopeType.INHERIT
                    ? ", on every command"
                    : ""));
        Stream.ofNullable(option.type().getEnumConstants())
            .flatMap(Stream::of)
            .forEach(choice -> facts.add(flag + " accepts " + choice));
      }
    }
    spec.positionalParameters()
        .forEach(
            argument ->
                facts.add(
                    command + " argument " + argument.index() + " takes " + argument.arity()));
    spec.subcommands()
        .forEach((name, verb) -> add(command + " " + name, verb.getCommandSpec(), facts));
  }
}
