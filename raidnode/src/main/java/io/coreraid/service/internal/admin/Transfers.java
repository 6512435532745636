package io.coreraid.service.internal.admin;

import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.http.ResponseBytes;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.protocol.Frame;
import io.coreraid.service.internal.protocol.FrameInput;
import io.coreraid.service.internal.protocol.Problem;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Listed;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.Spool;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.operations.Edit;
import io.coreraid.store.internal.operations.Outcome;
import io.coreraid.store.internal.operations.Run;
import io.coreraid.store.internal.uploads.Bundle;
import io.coreraid.store.internal.uploads.Staging;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The routes that carry content for the commands. */
record Transfers(Staging staging, Metrics metrics) {
  /** A command may be one end of a pipe whose other end is slow. */
  private static final int PIPE_HOURS = 24;

  /** Gives frames, and returns the bytes that were read from nodes. */
  private interface Sender {
    long send(OutputStream out) throws IOException;
  }

  void download(AdminCall request) throws IOException {
    Call call = request.call();
    Download download =
        new Download(
            request.bucket(),
            call.parameter("name"),
            call.flag("recursive"),
            call.number("offset", 0),
            call.number("length", Long.MAX_VALUE),
            request.text("hint", "add recursive=true"),
            call.query().get("etag"),
            AccessView.named(request.text("view", "default")),
            new VersionChoice(call.query().get("version"), time(call, "asOf")));
    send(
        request,
        out ->
            request
                .engine()
                .look(
                    view -> {
                      download.run(
                          view,
                          ObjectReader.frugal(view),
                          new Download.Receiver() {
                            @Override
                            public void begin(long totalBytes) throws IOException {
                              Frame.ofTotal(totalBytes).writeTo(out);
                            }

                            @Override
                            public void accept(Listed object, Download.Body body)
                                throws IOException {
                              Frame.of(object).writeTo(out);
                              try {
                                body.writeTo(Frame.dataTo(out));
                              } catch (StoreException.DataLoss e) {
                                Frame.of(Problem.of(e)).writeTo(out);
                              }
                            }
                          });
                      return view.io().bytesRead();
                    }));
  }

  void block(AdminCall request) throws IOException {
    Call call = request.call();
    long group = Call.number("group", call.parameter("group"));
    Cell cell = new Cell(index(call, "row"), index(call, "column"));
    send(request, out -> request.backend().block(group, cell, Frame.dataTo(out)));
  }

  Outcome<Import.Result> upload(AdminCall request) throws IOException {
    Call call = request.call();
    call.exchange().setPatience(Duration.ofHours(PIPE_HOURS));
    Run run = new Run(request.engine(), call.flag("dryRun"), Progress.NONE);
    FrameInput frames = new FrameInput(call.body());
    try (Bundle bundle = new Bundle(run, staging, request.bucket())) {
      for (Frame frame = frames.next(); frame.end() == null; frame = frames.next()) {
        bundle.add(requireObject(frame), frames);
      }
      frames.requireEnd();
      return run.outcome(bundle.commit());
    }
  }

  Outcome<Update.Result> edit(AdminCall request) throws IOException {
    Call call = request.call();
    call.exchange().setPatience(Duration.ofHours(PIPE_HOURS));
    Edit.Kind kind = choice(Edit.Kind.values(), "kind", call.parameter("kind"));
    long offset =
        kind == Edit.Kind.WRITE || kind == Edit.Kind.TRUNCATE
            ? Call.number("offset", call.parameter("offset"))
            : 0;
    Edit edit =
        new Edit(
            request.bucket(),
            call.parameter("name"),
            kind,
            offset,
            choice(Strategy.values(), "strategy", request.text("strategy", "auto")),
            time(call, "modified"),
            call.query().get("etag"));
    boolean dryRun = call.flag("dryRun");
    try (Spool data = new Spool(request.engine().directory().path())) {
      call.body().transferTo(data);
      Outcome<Update.Result> outcome = request.backend().edit(edit, data, dryRun, Progress.NONE);
      if (!dryRun && kind != Edit.Kind.TRUNCATE) {
        metrics.updated(edit.strategy(), outcome.result());
      }
      return outcome;
    }
  }

  private static void send(AdminCall request, Sender sender) throws IOException {
    Exchange exchange = request.call().exchange();
    exchange.setPatience(Duration.ofHours(PIPE_HOURS));
    exchange.setHeader("Content-Type", Frame.TYPE);
    ResponseBytes out = exchange.stream(200, -1);
    try {
      long bytesRead = sender.send(out);
      Frame.of(new Frame.End(bytesRead, request.warnings())).writeTo(out);
    } catch (StoreException e) {
      if (!exchange.hasAnswered()) {
        throw e;
      }
      Frame.of(Problem.of(e)).writeTo(out);
    }
    out.finish();
  }

  /** Gson leaves out of a record whatever the JSON lacks. */
  private static Listed requireObject(Frame frame) throws HttpError {
    Listed object = frame.object();
    if (object == null
        || object.name() == null
        || object.modified() == null
        || object.mode() < 0
        || object.mode() > ObjectEntry.NO_MODE) {
      throw HttpError.invalid("expected a frame with an object's name, size, modified and mode");
    }
    return object;
  }

  private static int index(Call call, String name) throws HttpError {
    return (int) Math.min(Integer.MAX_VALUE, Call.number(name, call.parameter(name)));
  }

  private static <E extends Enum<E>> E choice(E[] choices, String name, String text)
      throws HttpError {
    return Stream.of(choices)
        .filter(choice -> choice.name().equalsIgnoreCase(text))
        .findAny()
        .orElseThrow(() -> HttpError.invalid("'" + name + "' must be one of " + List.of(choices)));
  }

  private static @Nullable Instant time(Call call, String name) throws HttpError {
    String text = call.query().get(name);
    try {
      return text == null ? null : Instant.parse(text);
    } catch (DateTimeParseException e) {
      throw HttpError.invalid("'" + name + "' must be a time such as 2026-12-31T23:59:59Z");
    }
  }
}
