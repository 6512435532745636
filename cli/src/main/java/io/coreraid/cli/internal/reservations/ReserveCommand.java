package io.coreraid.cli.internal.reservations;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Converters;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.BookingApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code reserve} and its verbs. */
@Command(
    name = "reserve",
    description = "Book space or throughput for a window of time.",
    synopsisSubcommandLabel = "COMMAND",
    subcommands = {
      ReserveCommand.Space.class,
      ReserveCommand.Read.class,
      ReserveCommand.Write.class,
      ReserveCommand.Ls.class,
      ReserveCommand.Release.class,
      ReserveCommand.Rate.class
    },
    footer = {
      "%nExample:",
      "  coreraid reserve capacity --measure && coreraid reserve read 50MiB/s --for 2h"
    })
public final class ReserveCommand {
  /** A request for a booking. */
  abstract static class Add extends OperationCommand<Booking> {
    @Option(
        names = "--from",
        paramLabel = "TIME",
        description = "When the window begins (default: now).")
    @Nullable Instant from;

    @Option(
        names = "--until",
        paramLabel = "TIME",
        description = "When it ends, such as 2026-12-31T23:59Z.")
    @Nullable Instant until;

    @Option(
        names = "--for",
        paramLabel = "TIME",
        description = "How long it is, such as 30m or 2h.")
    @Nullable Duration length;

    Operation<Booking> booking(Booking.Kind kind, long amount) {
      if ((until == null) == (length == null)) {
        throw misuse("give either --for or --until");
      }
      return new BookingApi.Add(
          kind, amount, bucket(), from, until, length == null ? null : length.toSeconds());
    }

    /** The ticket is the result, so even {@code --quiet} prints it. */
    @Override
    protected int summarise(Report report) throws IOException {
      return show(report);
    }

    @Override
    protected Report describe(Booking booking) {
      return new Report(
          booking,
          options().quiet
              ? booking.ticket()
              : "ticket "
                  + booking.ticket()
                  + ": "
                  + what(booking)
                  + " from "
                  + Text.time(booking.from())
                  + " until "
                  + Text.time(booking.until()));
    }
  }

  /** {@code reserve space}. */
  @Command(
      name = "space",
      description = "Keep other buckets out of some space, from now until the window ends.",
      footer = {"%nExample:", "  coreraid reserve space 500GiB --bucket backups --for 7d"})
  static final class Space extends Add {
    @Parameters(
        paramLabel = "SIZE",
        converter = Converters.Size.class,
        description = "Of objects, without their parity.")
    long size;

    @Override
    protected Operation<Booking> operation() {
      return booking(Booking.Kind.SPACE, size);
    }
  }

  /** {@code reserve read}. */
  @Command(
      name = "read",
      description = "Book a rate of reading, which the service holds for requests with the ticket.",
      footer = {
        "%nExample:",
        "  export CORERAID_TICKET=$(coreraid reserve read 120MiB/s --for 1h --quiet)"
      })
  static final class Read extends Add {
    @Parameters(
        paramLabel = "RATE",
        converter = Converters.Rate.class,
        description = "Such as 50MiB/s.")
    long rate;

    @Override
    protected Operation<Booking> operation() {
      return booking(Booking.Kind.READ, rate);
    }
  }

  /** {@code reserve write}. */
  @Command(
      name = "write",
      description = "Book a rate of writing, which the service holds for requests with the ticket.",
      footer = {"%nExample:", "  coreraid reserve write 40MiB/s --from 2027-01-01T02:00Z --for 3h"})
  static final class Write extends Add {
    @Parameters(
        paramLabel = "RATE",
        converter = Converters.Rate.class,
        description = "Of objects, without their parity.")
    long rate;

    @Override
    protected Operation<Booking> operation() {
      return booking(Booking.Kind.WRITE, rate);
    }
  }

  /** {@code reserve ls}. */
  @Command(
      name = "ls",
      description = "List the bookings that have not ended.",
      footer = {"%nExample:", "  coreraid reserve ls --json"})
  static final class Ls extends StoreCommand {
    @Override
    public Integer call() throws IOException {
      Bookings.Summary book = backend().query(new BookingApi.ListAll());
      List<List<String>> table =
          new ArrayList<>(List.of(List.of("ticket", "from", "until", "booked")));
      book.bookings()
          .forEach(
              booking ->
                  table.add(
                      List.of(
                          booking.ticket(),
                          Text.time(booking.from()),
                          Text.time(booking.until()),
                          what(booking))));
      List<String> lines = Text.table(table);
      Capacity capacity = book.capacity();
      lines.add(
          Sizes.format(book.spaceLeft())
              + " of space is left; "
              + (capacity == null ? "the nodes' rates are not known" : rates(capacity)));
      return show(new Report(book, lines));
    }
  }

  /** {@code reserve release}. */
  @Command(
      name = "release",
      aliases = "rm",
      description = "End a booking.",
      footer = {"%nExample:", "  coreraid reserve release $CORERAID_TICKET"})
  static final class Release extends OperationCommand<Booking> {
    @Parameters(paramLabel = "TICKET", description = "As reserve ls shows it.")
    String ticket;

    @Override
    protected Operation<Booking> operation() {
      return new BookingApi.Release(ticket);
    }

    @Override
    protected Report describe(Booking booking) {
      return new Report(booking, "released " + what(booking));
    }
  }

  /** {@code reserve capacity}. */
  @Command(
      name = "capacity",
      description = "Measure or set what all nodes together can move.",
      footer = {
        "%nExamples:",
        "  coreraid reserve capacity --measure",
        "  coreraid reserve capacity --read 900MiB/s --write 600MiB/s"
      })
  static final class Rate extends OperationCommand<Capacity> {
    @Option(
        names = "--measure",
        description = "Write to every node for about 3 seconds. Other changes wait.")
    boolean measure;

    @Option(
        names = "--read",
        paramLabel = "RATE",
        converter = Converters.Rate.class,
        description = "If they only read.")
    @Nullable Long read;

    @Option(
        names = "--write",
        paramLabel = "RATE",
        converter = Converters.Rate.class,
        description = "If they only write.")
    @Nullable Long write;

    @Override
    protected Operation<Capacity> operation() {
      if (measure ? read != null || write != null : read == null || write == null) {
        throw misuse("give either --measure, or --read and --write");
      }
      return new BookingApi.SetCapacity(read, write);
    }

    @Override
    protected Report describe(Capacity capacity) {
      return new Report(capacity, rates(capacity));
    }
  }

  private static String what(Booking booking) {
    return Sizes.format(booking.amount())
        + (booking.kind() == Booking.Kind.SPACE
            ? " for bucket " + booking.bucket()
            : "/s to " + booking.kind());
  }

  private static String rates(Capacity capacity) {
    return "the nodes read "
        + Sizes.format(capacity.readBytesPerSecond())
        + "/s, or write "
        + Sizes.format(capacity.writeBytesPerSecond())
        + "/s";
  }
}
