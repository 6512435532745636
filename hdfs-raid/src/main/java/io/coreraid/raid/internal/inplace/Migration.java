package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/**
 * Operations on the parity files that HDFS-RAID left. Only {@link #purge} ever deletes such a file.
 */
public final class Migration {
  /** Paths in HDFS. */
  public record Paths(List<String> paths) {}

  /** A file's parity: the codec, and the file or store that holds it. */
  public record Parity(String codec, String uri) {}

  /** The valid parity of each requested file, in the order of the request. */
  public record Parities(List<List<Parity>> files) {}

  private Migration() {}

  public static Parities parityOf(Engine engine, List<String> uris) throws IOException {
    RaidContext context = RaidContext.of(engine, Progress.NONE);
    List<Codec> codecs = context.codecs();
    List<List<Parity>> files = new ArrayList<>();
    for (String uri : uris) {
      List<Parity> found = new ArrayList<>();
      Optional<HdfsFile> file = context.namespace().find(context.namespace().pathOf(uri));
      if (file.isPresent()) {
        String store = context.namespace().uriOf(context.namespace().store().path());
        covered(context, file.get().inode())
            .ifPresent(coverage -> found.add(new Parity(coverage.entry().codec(), store)));
        LegacyParity.findAll(context.namespace(), codecs, file.get())
            .forEach(
                old ->
                    found.add(
                        new Parity(
                            old.codec().id(),
                            context.namespace().uriOf(old.parity().inode().path()))));
      }
      files.add(found);
    }
    return new Parities(files);
  }

  /**
   * Lists the files that have fewer than {@code limit} replicas and no valid parity. With {@code
   * raise}, also sets their replication to {@code limit}.
   */
  public static Paths unprotected(Engine engine, String uri, int limit, boolean raise)
      throws IOException {
    RaidContext context = RaidContext.of(engine, Progress.NONE);
    List<Codec> codecs = context.codecs();
    Predicate<String> isParity = context.parityPaths(codecs);
    List<String> paths = new ArrayList<>();
    context.forEachPage(
        context.namespace().require(context.namespace().pathOf(uri)),
        inode -> isParity.test(inode.path()),
        page ->
            engine.query(
                snapshot -> {
                  for (Inode inode : page) {
                    Optional<HdfsFile> file =
                        inode.replication() < limit
                                && (inode.kind() == Inode.Kind.PLAIN
                                    || inode.kind() == Inode.Kind.ENCRYPTED)
                            ? context.namespace().find(inode.path())
                            : Optional.empty();
                    if (file.isPresent()
                        && Coverage.find(snapshot, context.namespace(), inode.id())
                            .filter(Coverage::isWhole)
                            .isEmpty()
                        && LegacyParity.find(context.namespace(), codecs, file.get()).isEmpty()) {
                      paths.add(inode.path());
                      if (raise) {
                        context.namespace().setReplication(inode.id(), limit);
                      }
                    }
                  }
                  return true;
                }));
    return new Paths(paths);
  }

  /**
   * Deletes a codec's parity files whose source files are gone, have changed, or have sound parity
   * in the store. Returns the parity files' paths.
   */
  public static Paths purge(Engine engine, String uri, String codecId, boolean dryRun)
      throws IOException {
    RaidContext context = RaidContext.of(engine, Progress.NONE);
    List<Codec> codecs = context.codecs();
    Codec codec = Codec.named(codecs, codecId);
    Inode root = context.namespace().require(context.namespace().pathOf(uri));
    String store = context.namespace().store().path();
    if (!Inode.isWithin(root.path(), codec.directory()) || !codec.readable()) {
      throw new StoreException.Invalid(
          codec.readable()
              ? root.path()
                  + " is not under "
                  + codec.directory()
                  + ", where "
                  + codec.id()
                  + " keeps its parity"
              : "the parity files of " + codec.id() + " are not understood, so none is deleted");
    }
    List<String> purged = new ArrayList<>();
    // Skip Hadoop archives: each holds the parity of many files, and matches no source file's name.
    context.forEachPage(
        root,
        inode ->
            inode.path().contains("_raid.har")
                || Inode.isWithin(inode.path(), store)
                || codecs.stream()
                    .anyMatch(
                        other ->
                            other.directory().length() > codec.directory().length()
                                && Inode.isWithin(inode.path(), other.directory())),
        page -> {
          for (Inode parity : page) {
            Optional<HdfsFile> source =
                context.namespace().find(parity.path().substring(codec.directory().length()));
            if (source.isEmpty()
                || source.get().inode().modifiedMillis() != parity.modifiedMillis()
                || isSound(context, source.get().inode())) {
              purged.add(parity.path());
              if (!dryRun) {
                context.namespace().delete(parity);
              }
            }
          }
        });
    return new Paths(purged);
  }

  /**
   * Restores files' lost blocks from HDFS-RAID's parity, and returns the number of blocks restored.
   */
  static int repair(RaidContext context, Collection<String> paths, RaidReport report)
      throws IOException {
    List<Codec> codecs = paths.isEmpty() ? List.of() : context.codecs();
    int[] restored = {0};
    for (String path : paths) {
      Optional<HdfsFile> file = context.namespace().find(path).filter(HdfsFile::lacksABlock);
      Optional<LegacyParity> old =
          file.isEmpty()
              ? Optional.empty()
              : LegacyParity.find(context.namespace(), codecs, file.get());
      for (Group stripe : old.map(LegacyParity::damagedStripes).orElse(List.of())) {
        report.attempt(
            path,
            () ->
                context
                    .engine()
                    .query(
                        snapshot -> {
                          Group checked =
                              old.orElseThrow()
                                  .check(
                                      snapshot.io(),
                                      stripe,
                                      context.keepsStripeLength(old.orElseThrow().codec()));
                          restored[0] += context.restore(snapshot, checked, stripe.shape()::isData);
                          return true;
                        }));
        context.rest();
      }
    }
    return restored[0];
  }

  private static Optional<Coverage> covered(RaidContext context, Inode file) throws IOException {
    return context
        .engine()
        .query(
            snapshot ->
                Coverage.find(snapshot, context.namespace(), file.id()).filter(Coverage::isWhole));
  }

  private static boolean isSound(RaidContext context, Inode file) throws IOException {
    Optional<Coverage> coverage =
        covered(context, file).filter(found -> !found.entry().unraiding());
    return coverage.isPresent()
        && context
            .engine()
            .query(
                snapshot -> {
                  for (long id : coverage.get().entry().groups()) {
                    if (snapshot
                        .catalog()
                        .findGroup(id)
                        .filter(group -> snapshot.io().lostBlocks(group.group()).isEmpty())
                        .isEmpty()) {
                      return false;
                    }
                  }
                  return true;
                });
  }
}
