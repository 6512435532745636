package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.dfs.SourceFile;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/** What is done with HDFS-RAID's own parity files. Only {@link #purge} ever deletes one. */
public final class Migration {
  /** Paths in HDFS. */
  public record Paths(List<String> paths) {}

  /** A file's parity: the codec, and the file or store that holds it. */
  public record Parity(String codec, String uri) {}

  /** The valid parity of each of some files. */
  public record Parities(List<List<Parity>> files) {}

  private Migration() {}

  public static Parities parityOf(Engine engine, List<String> uris) throws IOException {
    RaidSite site = RaidSite.of(engine, Progress.NONE);
    List<Codec> codecs = site.codecs();
    List<List<Parity>> files = new ArrayList<>();
    for (String uri : uris) {
      List<Parity> found = new ArrayList<>();
      Optional<SourceFile> file = site.names().find(site.names().pathOf(uri));
      if (file.isPresent()) {
        String store = site.names().uriOf(site.names().store().path());
        covered(site, file.get().inode())
            .ifPresent(coverage -> found.add(new Parity(coverage.entry().codec(), store)));
        OldParity.findAll(site.names(), codecs, file.get())
            .forEach(
                old ->
                    found.add(
                        new Parity(
                            old.codec().id(), site.names().uriOf(old.parity().inode().path()))));
      }
      files.add(found);
    }
    return new Parities(files);
  }

  /** The files with fewer replicas than a limit and no valid parity, which may be raised to it. */
  public static Paths unprotected(Engine engine, String uri, int limit, boolean raise)
      throws IOException {
    RaidSite site = RaidSite.of(engine, Progress.NONE);
    List<Codec> codecs = site.codecs();
    Predicate<String> isParity = site.parityPaths(codecs);
    List<String> paths = new ArrayList<>();
    site.forEachPage(
        site.names().require(site.names().pathOf(uri)),
        inode -> isParity.test(inode.path()),
        page ->
            engine.look(
                view -> {
                  for (Inode inode : page) {
                    Optional<SourceFile> file =
                        inode.replication() < limit
                                && (inode.kind() == Inode.Kind.PLAIN
                                    || inode.kind() == Inode.Kind.ENCRYPTED)
                            ? site.names().find(inode.path())
                            : Optional.empty();
                    if (file.isPresent()
                        && Coverage.find(view.catalog(), site.names(), inode.id())
                            .filter(Coverage::isWhole)
                            .isEmpty()
                        && OldParity.find(site.names(), codecs, file.get()).isEmpty()) {
                      paths.add(inode.path());
                      if (raise) {
                        site.names().setReplication(inode.id(), limit);
                      }
                    }
                  }
                  return true;
                }));
    return new Paths(paths);
  }

  /**
   * Deletes a codec's parity files whose sources are gone, have changed, or have sound parity of
   * ours.
   */
  public static Paths purge(Engine engine, String uri, String codecId, boolean dryRun)
      throws IOException {
    RaidSite site = RaidSite.of(engine, Progress.NONE);
    List<Codec> codecs = site.codecs();
    Codec codec = Codec.named(codecs, codecId);
    Inode root = site.names().require(site.names().pathOf(uri));
    String store = site.names().store().path();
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
    // An archive holds the parity of many files, under none of their names.
    site.forEachPage(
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
            Optional<SourceFile> source =
                site.names().find(parity.path().substring(codec.directory().length()));
            if (source.isEmpty()
                || source.get().inode().modifiedMillis() != parity.modifiedMillis()
                || isSound(site, source.get().inode())) {
              purged.add(parity.path());
              if (!dryRun) {
                site.names().delete(parity);
              }
            }
          }
        });
    return new Paths(purged);
  }

  /** Restores the lost blocks of files that have old parity, and returns how many. */
  static int repair(RaidSite site, Collection<String> paths, Ledger ledger) throws IOException {
    List<Codec> codecs = paths.isEmpty() ? List.of() : site.codecs();
    int[] restored = {0};
    for (String path : paths) {
      Optional<SourceFile> file = site.names().find(path).filter(SourceFile::lacksABlock);
      Optional<OldParity> old =
          file.isEmpty() ? Optional.empty() : OldParity.find(site.names(), codecs, file.get());
      for (Group stripe : old.map(OldParity::damagedStripes).orElse(List.of())) {
        ledger.attempt(
            path,
            () ->
                site.engine()
                    .look(
                        view -> {
                          Group checked =
                              old.orElseThrow()
                                  .check(
                                      view.io(),
                                      stripe,
                                      site.keepsStripeLength(old.orElseThrow().codec()));
                          restored[0] += site.restore(view, checked, stripe.shape()::isData);
                          return true;
                        }));
        site.rest();
      }
    }
    return restored[0];
  }

  private static Optional<Coverage> covered(RaidSite site, Inode file) throws IOException {
    return site.engine()
        .look(
            view ->
                Coverage.find(view.catalog(), site.names(), file.id()).filter(Coverage::isWhole));
  }

  private static boolean isSound(RaidSite site, Inode file) throws IOException {
    Optional<Coverage> coverage = covered(site, file).filter(found -> !found.entry().leaving());
    return coverage.isPresent()
        && site.engine()
            .look(
                view -> {
                  for (long id : coverage.get().entry().groups()) {
                    if (view.catalog()
                        .findGroup(id)
                        .filter(group -> view.io().survey(group.group()).isEmpty())
                        .isEmpty()) {
                      return false;
                    }
                  }
                  return true;
                });
  }
}
