package io.coreraid.compatibility;

import java.lang.reflect.Executable;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/** What a Java program can use of some classes, one fact on a line. */
final class Signatures {
  private Signatures() {}

  static Set<String> of(Class<?>... classes) {
    Set<String> facts = new TreeSet<>();
    Stream.of(classes).forEach(type -> add(type, facts));
    return facts;
  }

  /** What the classes have from their superclasses. A program cannot tell it from their own. */
  static Set<String> inherited(Class<?>... classes) {
    Set<String> facts = new TreeSet<>();
    for (Class<?> type : classes) {
      for (Class<?> above = type.getSuperclass(); above != null; above = above.getSuperclass()) {
        facts.add(type.getName() + " extends " + above.getName());
      }
      Stream.of(type.getMethods()).forEach(method -> facts.add(has(type, method)));
    }
    return facts;
  }

  private static String has(Class<?> type, Executable member) {
    return type.getName()
        + " has "
        + member
            .toGenericString()
            .replace(member.getDeclaringClass().getName() + ".", "")
            .replace("synchronized ", "");
  }

  private static void add(Class<?> type, Set<String> facts) {
    String name = type.getName();
    facts.add(name + " is " + Modifier.toString(type.getModifiers()));
    Stream.concat(
            Stream.ofNullable(type.getGenericSuperclass()), Stream.of(type.getGenericInterfaces()))
        .forEach(parent -> facts.add(name + " extends " + parent.getTypeName()));
    if (type.isInterface()) {
      // A further abstract method would break every implementation.
      facts.add(
          name
              + " demands "
              + Stream.of(type.getMethods())
                  .filter(method -> Modifier.isAbstract(method.getModifiers()))
                  .map(Method::getName)
                  .sorted()
                  .toList());
    }
    Stream.<Executable>concat(
            Stream.of(type.getDeclaredConstructors()), Stream.of(type.getDeclaredMethods()))
        .filter(member -> isVisible(member.getModifiers()) && !member.isSynthetic())
        .forEach(member -> facts.add(has(type, member)));
    Stream.of(type.getDeclaredFields())
        .filter(field -> isVisible(field.getModifiers()))
        .forEach(
            field -> facts.add(name + " has " + field.toGenericString().replace(name + ".", "")));
    Stream.of(type.getDeclaredClasses())
        .filter(nested -> isVisible(nested.getModifiers()))
        .forEach(nested -> add(nested, facts));
  }

  private static boolean isVisible(int modifiers) {
    return Modifier.isPublic(modifiers) || Modifier.isProtected(modifiers);
  }
}
