// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <utility>

namespace gr::ortho
{

/// Owns an object of any class derived from Base, or none, and copies it along with itself.
template <class Base>
class polymorphic
{
public:
    polymorphic() = default;
    /// `object` must be exactly a Derived.
    template <class Derived>
    polymorphic(std::unique_ptr<Derived> object)
        : d_object(std::move(object)), d_copy([](const Base& original) -> std::unique_ptr<Base> {
              return std::make_unique<Derived>(static_cast<const Derived&>(original));
          })
    {
    }
    polymorphic(const polymorphic& other)
        : d_object(other ? other.d_copy(*other) : nullptr), d_copy(other.d_copy)
    {
    }
    polymorphic(polymorphic&&) noexcept = default;
    polymorphic& operator=(polymorphic&&) noexcept = default;

    explicit operator bool() const { return d_object != nullptr; }
    Base& operator*() const { return *d_object; }
    Base* operator->() const { return d_object.get(); }

private:
    std::unique_ptr<Base> d_object;
    std::unique_ptr<Base> (*d_copy)(const Base&) = nullptr;
};

} // namespace gr::ortho
