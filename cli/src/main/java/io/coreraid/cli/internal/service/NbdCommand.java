package io.coreraid.cli.internal.service;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Converters;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.versions.VersionOptions;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.service.internal.nbd.NbdExport;
import io.coreraid.service.internal.nbd.NbdServer;
import io.coreraid.service.internal.nbd.StoreLink;
import io.coreraid.service.internal.server.Endpoint;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.views.Address;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code nbd}. */
@Command(
    name = "nbd",
    description = {
      "Offer an object as a Network Block Device, on a Unix socket.",
      "SIGTERM stores what has been written, and stops it."
    },
    footer = {
      "%nExamples:",
      "  coreraid nbd vm.img --socket vm.sock --size 20G",
      "  qemu-img info 'nbd+unix:///?socket=vm.sock'"
    })
public final class NbdCommand extends StoreCommand {
  @Parameters(paramLabel = "NAME", description = "The object.")
  String name;

  @Option(
      names = "--socket",
      paramLabel = "PATH",
      required = true,
      description = "The socket to make, which only you can open.")
  Path socket;

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = Converters.Size.class,
      description = "Make the object, all holes, if it is absent.")
  @Nullable Long size;

  @Option(names = "--read-only", description = "Refuse writes, as for a former version.")
  boolean readOnly;

  @Mixin VersionOptions version;

  /** The service that this command runs, if the store had none. */
  private @Nullable Service service;

  private record Offer(String name, long size, boolean readOnly, String socket, String uri) {}

  @Override
  public Integer call() throws IOException {
    Limits.checkBucket(bucket());
    name = Address.nameIn(name);
    readOnly |= !version.choice().isCurrent();
    if (size != null) {
      if (readOnly) {
        throw misuse(
            "--size makes an image, so it does not go with --read-only or a former version");
      }
      checkNewName(name);
    }
    StopSignals stop = new StopSignals();
    Closeable ownService = this::stopService;
    try (ownService;
        NbdServer server = new NbdServer(socket, this::warn);
        NbdExport export = export()) {
      // The server must end before the export does.
      try (server) {
        server.serve(export);
        announce(export.size());
        stop.await();
      }
    }
    return ExitCodes.DONE;
  }

  private NbdExport export() throws IOException {
    if (readOnly) {
      return NbdExport.readOnly(new StoreLink(this::backend), bucket(), name, version.choice());
    }
    if (size != null && namedStore().isEmpty() && !engine().directory().isStore()) {
      createDefaultStore();
    }
    return NbdExport.writable(new StoreLink(this::writer), bucket(), name, size, this::warn);
  }

  /**
   * The store's service, or else one that is started here on a loopback port. So the store is
   * looked after, and other commands can change it, for as long as the disk is in use.
   */
  private synchronized Backend writer() throws IOException {
    if (service == null) {
      Backend found = backend();
      if (!(found instanceof LocalBackend local)) {
        return found;
      }
      Config config =
          ServeCommand.ownConfig(local.engine().directory())
              .with(Setting.LISTEN, "127.0.0.1:0", "nbd");
      service =
          ServeCommand.start(local.engine(), config, Endpoint.of(config), terminal()::message);
    }
    return new LocalBackend(service.engine());
  }

  private synchronized void stopService() throws IOException {
    if (service != null) {
      service.close();
    }
  }

  private void announce(long bytes) throws IOException {
    if (size != null && size != bytes) {
      warn("'" + name + "' exists, and keeps its size; 'coreraid truncate' changes that");
    }
    String path = socket.toAbsolutePath().toString();
    String uri = "nbd+unix:///?socket=" + Urls.encodePath(path);
    show(
        new Report(
            new Offer(name, bytes, readOnly, path, uri),
            "serving "
                + name
                + " ("
                + Sizes.format(bytes)
                + (readOnly ? ", read-only" : "")
                + ") at "
                + uri));
  }
}
