package io.coreraid.cli.internal.objects;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.objects.Functions;
import java.io.IOException;
import java.util.HexFormat;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code run}. */
@Command(
    name = "run",
    description = {
      "Run a function over an object, on the DataNodes if they have the plugin.",
      "'count' counts the places where a string starts."
    },
    footer = {
      "%nExamples:",
      "  coreraid run count access.log ' 404 '",
      "  coreraid run count disk.img 55aa --hex"
    })
public final class RunCommand extends StoreCommand {
  @Parameters(index = "0", paramLabel = "FUNCTION", description = "Its name.")
  String function;

  @Parameters(index = "1", paramLabel = "NAME", description = "The object.")
  String name;

  @Parameters(
      index = "2",
      paramLabel = "ARGUMENT",
      arity = "0..1",
      description = "For the function.")
  String argument = "";

  @Option(names = "--hex", description = "The argument is bytes in hex, not text.")
  boolean hex;

  @Override
  public Integer call() throws IOException {
    Backend backend = backend();
    ObjectApi.RunFunction operation =
        new ObjectApi.RunFunction(
            bucket(),
            name,
            function,
            hex ? argument : HexFormat.of().formatHex(argument.getBytes(UTF_8)));
    Outcome<Functions.Result> outcome =
        withProgress(backend, bar -> backend.run(operation, false, bar));
    return show(
        new Report(outcome.result(), outcome.result().result())
            .with(Map.of("bytesRead", outcome.bytesRead(), "bytesWritten", 0)));
  }
}
