package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.function.FunctionCall;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.error.StoreException;
import io.coreraid.function.ObjectFunction;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Progress;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.ServiceConfigurationError;
import java.util.ServiceLoader;
import java.util.TreeMap;

/** Runs an {@link ObjectFunction} over an object, on the nodes if they can run it. */
public final class Functions {
  /** The function's result for the object. */
  public record Result(String name, String function, String result) {}

  private static final int WINDOW = 8;

  private Functions() {}

  /**
   * Runs the function with this name, which is either built in or comes from a jar in the store's
   * {@code functions} directory.
   */
  public static Result run(
      Snapshot snapshot, ObjectEntry object, String name, byte[] argument, Progress progress)
      throws IOException {
    try (URLClassLoader jars =
        new URLClassLoader(
            jarsIn(snapshot.directory().path().resolve("functions")),
            Functions.class.getClassLoader())) {
      Map<String, ObjectFunction> known = new TreeMap<>();
      ServiceLoader.load(ObjectFunction.class, jars)
          .forEach(function -> known.put(function.name(), function));
      ObjectFunction function = known.get(name);
      if (function == null) {
        throw new StoreException.NotFound(
            "no function '" + name + "'; there are " + known.keySet());
      }
      return new Result(
          object.name(),
          name,
          function.result(
              argument,
              summarise(snapshot, object, new FunctionCall(function, argument), progress)));
    } catch (IllegalArgumentException e) {
      throw new StoreException.Invalid(String.valueOf(e.getMessage()));
    } catch (ServiceConfigurationError e) {
      throw new StoreException.Refused(
          "a jar in the store's functions directory cannot be loaded: " + e.getMessage());
    }
  }

  private static byte[] summarise(
      Snapshot snapshot, ObjectEntry object, FunctionCall call, Progress progress)
      throws IOException {
    ObjectFunction function = call.function();
    byte[][] whole = {function.summarise(call.argument(), InputStream.nullInputStream())};
    progress.expect(object.spans().stream().mapToLong(Span::length).sum());
    try (Pipeline<byte[]> pipeline =
        new Pipeline<>(
            snapshot.environment().executor(),
            WINDOW,
            next -> whole[0] = function.join(call.argument(), whole[0], next))) {
      long position = 0;
      for (Span span : object.spans()) {
        summariseZeros(pipeline, call, span.offset() - position);
        GroupEntry entry = snapshot.catalog().group(span.group());
        for (Span.Piece piece : span.pieces(entry)) {
          pipeline.submit(
              () -> {
                byte[] summary =
                    snapshot
                        .nodes()
                        .offload()
                        .summarise(snapshot.io(), entry.group(), piece.cell(), piece.range(), call);
                progress.advance(piece.range().length());
                return summary;
              });
        }
        position = span.end();
      }
      summariseZeros(pipeline, call, object.size() - position);
      pipeline.finish();
    }
    return whole[0];
  }

  /** A hole may be terabytes long, so its summary is built by doubling. */
  private static void summariseZeros(Pipeline<byte[]> pipeline, FunctionCall call, long length)
      throws IOException {
    if (length > 0) {
      pipeline.submit(
          () -> {
            byte[] one =
                call.function().summarise(call.argument(), new ByteArrayInputStream(new byte[1]));
            byte[] sum = one;
            for (long bit = Long.highestOneBit(length) >> 1; bit > 0; bit >>= 1) {
              sum = call.function().join(call.argument(), sum, sum);
              sum = (length & bit) == 0 ? sum : call.function().join(call.argument(), sum, one);
            }
            return sum;
          });
    }
  }

  private static URL[] jarsIn(Path directory) throws IOException {
    List<URL> jars = new ArrayList<>();
    for (String name : new DirectoryNode(directory).list("")) {
      if (name.endsWith(".jar")) {
        jars.add(directory.resolve(name).toUri().toURL());
      }
    }
    return jars.toArray(URL[]::new);
  }
}
