package io.coreraid.architecture;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackages;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static java.util.Map.entry;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaMember;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {

  /**
   * Each module with those that it may use: the graph in docs/architecture.md, with its short cuts.
   */
  private static final Map<String, String> MODULES =
      Map.ofEntries(
          entry("core-codec", ""),
          entry("block-store", "core-codec"),
          entry("update-manager", "core-codec block-store"),
          entry("object-store", "core-codec block-store update-manager"),
          entry("spatial", "block-store object-store"),
          entry("hdfs-nodes", "core-codec block-store update-manager object-store"),
          entry("hdfs-raid", "core-codec block-store update-manager object-store hdfs-nodes"),
          entry(
              "client",
              "core-codec block-store update-manager object-store spatial hdfs-nodes hdfs-raid"),
          entry(
              "raidnode",
              "core-codec block-store update-manager object-store hdfs-nodes hdfs-raid client"),
          entry("datanode-plugin", "core-codec block-store hdfs-nodes"),
          entry(
              "hadoop-fs",
              "core-codec block-store update-manager object-store hdfs-nodes hdfs-raid client"),
          entry(
              "cli",
              "core-codec block-store update-manager object-store hdfs-nodes hdfs-raid client"
                  + " spatial raidnode"));

  /** Each library, with the modules that may use it. */
  private static final Map<String, String> LIBRARIES =
      Map.ofEntries(
          entry("org.apache.hadoop.", "hdfs-nodes datanode-plugin hadoop-fs"),
          entry("org.sqlite.", "object-store"),
          entry("com.drew.", "spatial"),
          entry("org.apache.commons.csv.", "spatial"),
          entry("com.google.gson.", "hdfs-raid client raidnode cli"),
          entry("java.net.Http", "client"),
          entry("java.net.http.", ""),
          entry("io.vertx.", "raidnode"),
          entry("io.netty.", "raidnode"),
          entry("org.bouncycastle.", "object-store raidnode"),
          entry("com.codahale.", "raidnode"),
          entry("org.slf4j.", "datanode-plugin hadoop-fs"),
          entry("picocli.", "cli"));

  private static final JavaClasses SOURCE =
      new ClassFileImporter()
          .importPaths(
              MODULES.keySet().stream()
                  .map(
                      module ->
                          Path.of("..", module, "target/classes").toAbsolutePath().normalize())
                  .toList());

  private static String moduleOf(JavaClass type) {
    return SOURCE
        .get(type.getName())
        .getSource()
        .orElseThrow()
        .getUri()
        .getPath()
        .replaceFirst(".*/([^/]+)/target/classes/.*", "$1");
  }

  private static Stream<Dependency> dependenciesOn(String prefix) {
    return SOURCE.stream()
        .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
        .filter(dependency -> dependency.getTargetClass().getName().startsWith(prefix));
  }

  @Test
  void everyModuleWithSourceIsInTheGraph() throws IOException {
    try (Stream<Path> entries = Files.list(Path.of(".."))) {
      assertThat(
              entries
                  .filter(module -> Files.isDirectory(module.resolve("src/main/java")))
                  .map(module -> module.getFileName().toString()))
          .containsExactlyInAnyOrderElementsOf(MODULES.keySet());
    }
  }

  @Test
  void eachModuleUsesJustTheModulesInTheGraph() {
    Map<String, Set<String>> used = new TreeMap<>();
    dependenciesOn("io.coreraid.")
        .forEach(
            dependency ->
                used.computeIfAbsent(
                        moduleOf(dependency.getOriginClass()), module -> new TreeSet<>())
                    .add(moduleOf(dependency.getTargetClass())));
    MODULES.forEach(
        (module, others) ->
            assertThat(used.get(module))
                .as(module)
                .containsExactlyInAnyOrder((module + " " + others).split(" ")));
  }

  @Test
  void eachLibraryStaysInItsModules() {
    LIBRARIES.forEach(
        (library, modules) ->
            assertThat(
                    dependenciesOn(library)
                        .filter(
                            dependency ->
                                !List.of(modules.split(" "))
                                    .contains(moduleOf(dependency.getOriginClass()))))
                .as(library)
                .isEmpty());
  }

  /** The plugin's jar has these packages, and no object-store. */
  @Test
  void whatRunsInADataNodeKnowsNothingOfTheStore() {
    String[] inDataNode = {
      "io.coreraid.plugin..",
      "io.coreraid.hdfs.internal.dfs..",
      "io.coreraid.hdfs.internal.remote.."
    };
    noClasses()
        .that()
        .resideInAnyPackage(inDataNode)
        .should()
        .dependOnClassesThat(
            resideInAnyPackage("io.coreraid.store..", "io.coreraid.update..", "io.coreraid.hdfs..")
                .and(resideOutsideOfPackages(inDataNode)))
        .check(SOURCE);
  }

  @Test
  void theEngineNamesNothingAfterHadoop() {
    assertThat(
            SOURCE.stream()
                .filter(
                    type ->
                        List.of("block-store", "update-manager", "object-store")
                            .contains(moduleOf(type)))
                .flatMap(type -> type.getMembers().stream())
                .map(JavaMember::getFullName))
        .isNotEmpty()
        .noneMatch(name -> name.matches("(?i).*(hdfs|hadoop|datanode|namenode|plugin).*"));
  }

  @Test
  void packagesHaveNoCycles() {
    slices().matching("io.coreraid.(**)").should().beFreeOfCycles().check(SOURCE);
  }

  @Test
  void theCodecDoesNoIo() {
    noClasses()
        .that()
        .resideInAPackage("io.coreraid.codec..")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("java.io..", "java.nio.file..", "java.nio.channels..", "java.net..")
        .check(SOURCE);
  }

  @Test
  void theSupportedApiIsWhatTheDocsName() {
    classes()
        .that()
        .arePublic()
        .and()
        .areTopLevelClasses()
        .and()
        .resideOutsideOfPackage("..internal..")
        .should()
        .haveNameMatching(
            ".*\\.(CoreCodec|Shape|Cell|Store|ObjectInfo|Attributes|Versions|Reservations|Point|Places|StoreException|Main|ObjectFunction|CoreRaidPlugin|CoreRaidFileSystem|CoreRaidFs|RaidFileSystem)")
        .check(SOURCE);
  }
}
